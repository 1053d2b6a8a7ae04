from fclocate.cli import main

main()
