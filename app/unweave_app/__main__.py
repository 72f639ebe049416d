from unweave_app.cli import main

raise SystemExit(main())
