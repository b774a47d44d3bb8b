import json
import os

T = dict(
    jump=1.0,
    clip=0.0,
    swapnoise=0.3,
    up=0.05,
    down=0.05,
    rentup=0.0,
    rentdecay=0.01,
    walkers=24,
    slice=16000,
    hot=0.25,
    cold=0.02,
    polish=0.06,
    pen=1.0,
    natural=60,
    main=0.7,
    rush=3,
    rushrent=1.0,
    rushheat=1.0,
)
T.update(json.loads(os.environ.get("TUNE", "{}")))
