from eigenburst.cli import main

main()
