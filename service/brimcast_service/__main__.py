from brimcast_service.cli import main

main()
