from simalyzer.cli import main

main()
