"""Start the lab and a class on the installed Streamlit, and draw the pages of a student and of the teacher."""

import socket
import subprocess
import sys
import time
from pathlib import Path

from streamlit.testing.v1 import AppTest

from railyield.lab.classroom import register as registers

FILE = Path("class.sqlite").absolute()


def start(*arguments):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = subprocess.Popen(["railyield", "lab", "--no-browser", "--port", str(port), *arguments])
    try:
        for _ in range(600):
            assert server.poll() is None, "the server stopped"
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    return
            time.sleep(0.2)
        raise TimeoutError("the server did not start")
    finally:
        server.kill()


def class_page(**query):
    sys.argv = ["page.py", str(FILE)]
    page = AppTest.from_file(str(Path(registers.__file__).with_name("page.py")), default_timeout=120)
    page.query_params.update(query)
    return page


start()
start("--class", "--file", str(FILE))
register = registers.Register(FILE)
student = class_page(player=register.join(register.code, "A student", "")).run()
assert student.slider and not student.exception, student.exception
teacher = class_page(teacher="")
teacher.session_state["teacher"] = True
assert teacher.run().toggle and not teacher.exception, teacher.exception
