from bnb.cli.main import main

main()
