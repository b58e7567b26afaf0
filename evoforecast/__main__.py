from evoforecast.cli import main

main()
