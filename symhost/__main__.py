from symhost.cli import main

main()
