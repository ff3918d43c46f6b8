from pavedsl.cli.main import main

main()
