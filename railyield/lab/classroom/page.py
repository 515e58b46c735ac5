"""The script that Streamlit runs for a class. It offers the one game, and nothing else of the lab."""

import sys
from pathlib import Path

import streamlit as st

from railyield import InputError
from railyield.lab.classroom import student, teacher
from railyield.lab.classroom.register import Register
from railyield.lab.widgets import plain, set_up_page

set_up_page("railyield class")
view = teacher.show if "teacher" in st.query_params else student.show
try:
    view(Register(Path(sys.argv[1])), st.context.ip_address or "loopback")
except InputError as error:
    st.error(plain(error))
