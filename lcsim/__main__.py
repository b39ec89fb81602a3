from lcsim.cli import main

main()
