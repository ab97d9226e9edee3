from setoff.cli.app import main

main()
