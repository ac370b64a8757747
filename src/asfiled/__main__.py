from asfiled.cli import main

raise SystemExit(main())
