from simalyzer.cli.app import main

main()
