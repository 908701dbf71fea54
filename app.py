"""`python app.py` serves the dashboard on this machine. Any other WSGI server can run `app:server`."""

from dispatch.web.server import create_server, run

server = create_server()

if __name__ == "__main__":
    run(server)
