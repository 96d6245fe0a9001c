from edge_ad.cli import main

main()
