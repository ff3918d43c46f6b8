from pavedsl.cli.start import start

start()
