from fsos_maxsat.cli.main import run

if __name__ == "__main__":
    run()
