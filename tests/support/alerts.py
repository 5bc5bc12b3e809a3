"""Alerts in each of the three formats, written from their descriptions."""

import json

TIME = "2023-08-01T00:00:01.25Z"
TIME_NS = 1374883219_250000000


def superk(time=TIME, **changes):
    fields = {
        "mission": "Super-Kamiokande",
        "id": "SN.1",
        "record_number": 1,
        "alert_datetime": "2023-08-01T00:01:30Z",
        "alert_tense": "current",
        "alert_type": "initial",
        "trigger_time": time,
    } | changes
    return json.dumps({k: v for k, v in fields.items() if v is not None}, indent=1).encode()


def snews(time=TIME, role="observation", radius=4, **flags):
    flags = {"Test": False, "RADec_valid": False, "Retraction": False} | flags
    params = "\n".join(f'<Param name="{k}" value="{str(v).lower()}"/>' for k, v in flags.items())
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<voe:VOEvent ivorn="ivo://example/SNEWS#1" role="{role}" version="2.0"
  xmlns:voe="http://www.ivoa.net/xml/VOEvent/v2.0">
<Who><Date>2023-08-01T00:01:30</Date></Who>
<What><Param name="TrigID" value="77"/><Group name="Trigger_ID">{params}</Group></What>
<WhereWhen><ObsDataLocation><ObservationLocation><AstroCoords>
<Time><TimeInstant><ISOTime>{time}</ISOTime></TimeInstant></Time>
<Position2D><Value2><C1>10.5</C1><C2>-20</C2></Value2><Error2Radius>{radius}</Error2Radius>
</Position2D></AstroCoords></ObservationLocation></ObsDataLocation></WhereWhen>
</voe:VOEvent>""".encode()


def snews2(*times, kind="COINC_MSG", sent="2023-08-01T00:01:30"):
    fields = {"id": f"ALERT {sent}", "alert_type": kind, "neutrino_times": times, "sent_time": sent}
    return json.dumps(fields).encode()
