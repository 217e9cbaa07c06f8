from nextcheck_agent.cli import main

main(prog_name="nextcheck-agent")
