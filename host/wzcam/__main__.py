from wzcam.cli import main

raise SystemExit(main())
