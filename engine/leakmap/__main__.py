from leakmap.cli import main

raise SystemExit(main())
