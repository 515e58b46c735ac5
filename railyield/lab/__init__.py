"""The browser lab: Streamlit pages over the public API, with no simulation of their own."""
