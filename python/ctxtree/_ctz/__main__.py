import sys

from ctxtree._ctz import main

sys.exit(main())
