"""Flags as people type them."""

from importlib import import_module

import pytest

from sdrfft._errors import UsageError
from sdrfft.cli.flags import settings_from
from sdrfft.cli.parser import Parser
from sdrfft.settings import TABLE

# Every flag of the first release, which took no abbreviation of any.
RELEASED = {
    "run": "--format --rate --center --bits --channel --swap-iq --remove-dc --start --duration --realtime --loop "
    "--live --gain --ppm --bias-tee --sweep --settle --crop --size --resolution --average --interval --window "
    "--overlap --precision --hold --smoothing --density --offset-db --radix --split --decimation --workers --schedule "
    "--board --board-verify --cluster --out --stats --view --port --host --allow-host -q --quiet --publish "
    "--publish-gr --publish-gr-tags --wait-for --curve-key --curve-allow",
    "demo": "--duration --workers --schedule --board --board-verify --out --stats --view --port --host --allow-host",
    "view": "--port --host --allow-host --key --server-key",
    "info": "--format --rate --center --bits --channel --start --duration",
    "plan": "--radix --split --decimation --precision --scaling --svg --vectors --input --level --seed --format",
    "bench": "--size --precision --rounds",
    "grc": "--dir",
}
NAMES = {"--rate": "sample_rate", "--center": "center_freq", "--board": "boards", "-q": "quiet"}


def parser_of(command):
    import_module(f"sdrfft.cli.{command}").configure(parser := Parser())
    return parser


def typed(line):
    settings = settings_from(parser_of("run").parse_args(["x.cu8", *line.split()]))
    return {name: getattr(settings, name) for name in settings.given}


@pytest.mark.parametrize("command", RELEASED)
def test_released_flags_keep_their_meaning_and_no_prefix_gains_one_by_chance(command):
    parser = parser_of(command)
    declared = parser._option_string_actions
    for flag in RELEASED[command].split():
        assert declared[flag].dest == NAMES.get(flag, flag[2:].replace("-", "_"))
        for prefix in {flag[:length] for length in range(4, len(flag))} - declared.keys():
            with pytest.raises(UsageError, match=f"there is no flag {prefix}: did you mean .*{flag}"):
                parser.parse_args([prefix, "1"])


def test_no_two_settings_share_a_flag():
    flags = [flag for line in TABLE.values() for flag in line.flags]
    assert len(flags) == len(set(flags))


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("-f 100M -s 2.4M -g 20 -o x.png", "--center 100M --rate 2.4M --gain 20 --out x.png"),
        ("-f-5k -s2.4M -g -1 -qox.png", "--center -5k --rate 2.4M --gain -1 --quiet --out x.png"),
        ("--freq 1M --sample-rate=2M --fft-size 4k", "--center 1M --rate 2M --size 4096"),
        ("--centre 1M --size 1M --overlap 50%", "--center 1M --size 2^20 --overlap 0.5"),
        ("--size 1.5K", "--size 1536"),
    ],
)
def test_short_forms_mean_the_same(short, long):
    assert typed(short) == typed(long)


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("--overlpa 0.5", "did you mean --overlap?"),
        ("--output x.png", "did you mean --out?"),
        ("--frequency=1M", "did you mean --freq?"),
        ("--samplerate 1M", "did you mean --sample-rate?"),
        ("--Remove_DC", "did you mean --remove-dc?"),
        ("-size 4096", "did you mean --size?"),
        ("-out x.png", "did you mean --out?"),
        ("–rate 1M", "did you mean --rate?"),
        ("--bins 4096", "did you mean --size?"),
        ("-i 10", "did you mean --interval?"),
        ("--overlap 50", "did you mean 50%?"),
        ("--crop 20", "did you mean 20%?"),
        ("-f 88M:108M:10k", "give --sweep 88M:108M --resolution 10k"),
        ("--size 0.3k", "like 1024, 4k or 2^20"),
        ("--xyzzy", "there is no flag --xyzzy (see"),
    ],
)
def test_what_is_nearly_right_gets_the_nearest(line, answer):
    with pytest.raises(UsageError) as error:
        typed(line)
    assert answer in str(error.value)
