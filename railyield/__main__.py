from railyield.cli import main

main()
