from hagaha.cli import main

main()
