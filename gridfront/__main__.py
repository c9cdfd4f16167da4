from gridfront.cli.app import main

main()
