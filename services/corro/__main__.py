from corro.cli import main

main()
