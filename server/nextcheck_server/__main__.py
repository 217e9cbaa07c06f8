from nextcheck_server.cli import main

main(prog_name="nextcheck")
