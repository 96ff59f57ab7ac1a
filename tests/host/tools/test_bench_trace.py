"""A power meter's trace, as people save it."""

from pathlib import Path

import pytest

from wzcam.errors import WzcamError
from wzcam.tools.bench.encoder.trace import TraceOptions, read_trace

# Uneven steps, so that a plain mean is wrong: 10.5 mA for 0.5 s, and then a ramp to 30.5.
PLAIN = "Time (s),Current (µA)\n0,10500.0\n0.5,10500.0\n2.0,30500.0\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
MEAN_MW = 18 * 2.0


def read(folder, content, **options):
    path = folder / "trace.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_trace(path, TraceOptions(**options))


def mean_mw(folder: Path, content: str | bytes, **options: object) -> float:
    return read(folder, content, volts=2.0, **options).mean_mw


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        EUROPEAN,
        *(PLAIN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("µA", "µ A"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace("\n", ",,\n\n"),
        'Run 3: time and current, "hall\n2026-01-05\n\n' + PLAIN,
        PLAIN.replace("Time (s),Current (µA)", "Time,Current\ns,uA") + "# stopped\n",
        "sep=;\nMessung;Kanal 1\n" + EUROPEAN,
        EUROPEAN.replace("500,", ".500,"),
        PLAIN.replace("10500.0", '"10,500.0"'),
        "n,TIMESTAMP[ms],current_mA\n1,0,10.5\n2,5e2,10.5\n3,2000,30.5",
        "time,current\n0 s,10.5 mA\n500ms,10500 µA\n2 s,0.0305 A\n",
        "t/s,I (A),U (mV)\n0,.021,1000\n.5,.021,1000\n2,.061,1000\n",
        "time (s),current (A),power (mW)\n0,9,21\n0.5,9,21\n2,9,61\n",
    ],
)
def test_every_form_gives_the_same_power(tmp_path: Path, content: str | bytes) -> None:
    assert mean_mw(tmp_path, content) == pytest.approx(MEAN_MW)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no header"),
        (bytes(range(256)) * 9, "no header|not a CSV"),
        ("0,1\n1,2\n", "no header"),
        ("time,current\n0,1\n1,2\n", "'time' has no unit"),
        ("time (s),current (kA)\n0,1\n1,2\n", "has no unit"),
        ("time (s),main (mA),radio (mA)\n0,1,1\n1,2,2\n", "--trace-columns current=2"),
        ("t (s),Vbus (V),Vbat (V),I (A)\n0,5,4,1\n1,5,4,1\n", "each a voltage"),
        ("t (s),CH2 (mV),I (A)\n0,10,1\n1,10,1\n", "too little for a supply"),
        ("sample,current (mA)\n0,1\n1,1\n", "--trace-interval"),
        ("time,current (mA)\n10:00:00,1\nnoon,1\n", "line 3: 'noon' is not a time"),
        ("time,power (mW)\n10:00:00,n/a\n10:00:01,1\n10:00:02,1\n", "line 2: 'n/a'"),
        ("time,power (mW)\n", "no samples"),
        ("time,current (mA)\n10:00:05,1\n10:00:00,1\n", "backwards"),
        ("time (s),current (mA)\n0,1\n", "two or more"),
        ("time (s),current (mA)\n0,1\n1,nan\n", "line 3: 'nan' is not a number"),
        ("time (s),current (mA)\n0,1\n#DIV/0!,1\n2,1\n", "line 3"),
        ("time (s),current (mA)\n0,1\n1\n", "line 3"),
        ("time (s),current (mA)\n0,1,5\n1,2,5\n", "more cells"),
        ("time (s),current (mA)\n1,1\n0,1\n", "backwards at line 3"),
        ("time (s),current (mA)\n0,-1\n1,-1\n", "sign"),
        ("time (s);current (mA)\n0;1.500\n1;1.500\n", "--trace-decimal"),
    ],
)
def test_a_bad_trace_names_its_fault(tmp_path: Path, content: str | bytes, cause: str) -> None:
    with pytest.raises(WzcamError, match=cause):
        mean_mw(tmp_path, content)


def test_options_settle_what_the_file_leaves_open(tmp_path: Path) -> None:
    content = "time;current\n0;1.500\n1;1.500\n"
    assert mean_mw(tmp_path, content, decimal=".", units=["s", "mA"]) == pytest.approx(3)
    assert mean_mw(tmp_path, content, decimal=",", units=["s", "mA"]) == pytest.approx(3000)


def test_a_missing_file_is_one_error(tmp_path: Path) -> None:
    with pytest.raises(WzcamError, match="No such file"):
        read_trace(tmp_path / "absent.csv", TraceOptions())


@pytest.mark.parametrize(
    "titles",
    [
        "time (ms),bus (V),shunt (mV),load (V),current (mA)",
        "time_ms,bus_voltage,shunt_voltage_mV,load_voltage,current_mA",
        "millis,busvoltage,shuntvoltage,loadvoltage,current_mA",
        "timeMs,busVoltageV,shuntVoltagemV,loadVoltageV,currentmA",
        "t [ms],VBUS,VSHUNT,VLOAD,I [mA]",
        "Zeit (ms),Busspannung (V),Shuntspannung (mV),Energie (mWh),Strom (mA)",
        "Time (ms),Power supply (V),Current sense (mV),Voltage max (V),Current (mA) avg",
        "Time,Bus,Shunt,Load,Current\nms,V,mV,V,mA",
    ],
)
def test_the_supply_is_found_among_several_voltages(tmp_path, titles):
    trace = read(tmp_path, f"{titles}\n0,5,10,5.01,100\n10,5,10,5.01,100\n", units=["V"])
    assert (trace.mean_mw, trace.volts, trace.seconds) == pytest.approx((500, 5, 0.01))


def test_columns_can_be_chosen_and_are_reported(tmp_path):
    content = "t (s),Vbus (V),Vbat (V),CH1,P (W)\n0,5,4,100,9\n1,5,4,100,9\n"
    trace = read(tmp_path, content, columns={"voltage": "vbat", "current": "4"}, units=["mA"])
    assert trace.mean_mw == pytest.approx(400)
    assert str(trace).endswith("current from 'CH1', voltage from 'Vbat (V)' (mean 4 V)")
    trace = read(tmp_path, content, columns={"voltage": "none", "current": "CH1"}, units=["mA"])
    assert trace.mean_mw == pytest.approx(330) and "3.3 V assumed" in str(trace)
    with pytest.raises(WzcamError, match="column 'Vcc' for the voltage"):
        read(tmp_path, content, columns={"voltage": "Vcc"})


@pytest.mark.parametrize(
    ("title", "stamps"),
    [
        ("Time", "23:59:59|23:59:59.5|00:00:01"),
        ("Time", "59:59.0|59:59.5|00:01.0"),
        ("Timestamp", "2026-01-31T23:59:59Z|2026-01-31T23:59:59.500Z|2026-02-01T00:00:01Z"),
        ("Date", "2026-10-25 02:59:59+02:00|2026-10-25 02:59:59.5+02:00|2026-10-25 02:00:01+01:00"),
        ("Date/Time", "1/2/2026 11:59:59 PM|1/2/2026 11:59:59.5 PM|1/3/2026 12:00:01 AM"),
        ("Datum;Uhrzeit", "01.02.26;23:59:59|01.02.26;23:59:59,5|02.02.26;00:00:01"),
        ("Time", "31-Dec-2025 23:59:59|31-Dec-2025 23:59:59.5|1-Jan-2026 00:00:01"),
    ],
)
def test_dates_and_clock_times(tmp_path, title, stamps):
    rows = map(";".join, zip(stamps.split("|"), ("10,5", "10,5", "30,5"), strict=True))
    trace = read(tmp_path, "\n".join([f"{title};Current (mA)", *rows]), volts=2.0)
    assert (trace.mean_mw, trace.seconds) == pytest.approx((MEAN_MW, 2))


def test_samples_that_share_a_coarse_time_all_count(tmp_path):
    rows = [f"10:00:0{n // 4},{(10, 50, 50, 10)[n % 4]}" for n in range(37)]
    assert read(tmp_path, "\n".join(["time,power (mW)", *rows])).mean_mw == pytest.approx(30)


@pytest.mark.parametrize(
    "line",
    [
        "Sample interval: 0.002",
        "Sample period (ms),2",
        "# sampling_interval = 2000 µs",
        "Sampling rate: 0.5 kHz",
        "Sample Rate,500,Sa/s",
    ],
)
def test_numbered_samples_take_the_stated_interval(tmp_path, line):
    content = f"{line}\n\nSample,Volt avg 1,Curr avg 1\n0,4,0.1\n1,4,0.1\n2,4,0.3\n"
    trace = read(tmp_path, content, units=["A", "V"])
    assert (trace.mean_mw, trace.seconds) == pytest.approx((600, 0.004))
    assert read(tmp_path, content, units=["A", "V"], interval_s=3).seconds == 6
