"""``listener demo``: the real pipeline on the shipped recording."""

from listener.cli.options import JsonOption, settings


def demo(json_lines: JsonOption = False) -> None:
    """Run the real pipeline on a short synthetic incident that ships with Listener."""
    from listener import recordings
    from listener.audio.decoding import read_audio
    from listener.cli.printing import Printer
    from listener.events import SAMPLE_RATE, Origin
    from listener.pipeline.pipeline import Pipeline
    from listener.tracker.unattended import Unattended

    printer = Printer(json_lines, show_source=False)
    if not json_lines:
        printer.note("A made-up house fire, in synthetic voices through a simulated radio.")
    audio = read_audio(recordings.DEMO)
    tracker = Unattended(printer, None)
    with Pipeline(settings(None, None, None), tracker, hints=tracker.hints) as pipeline:
        feed = pipeline.open(Origin(str(recordings.DEMO)), live=False)
        for start in range(0, len(audio), SAMPLE_RATE):
            feed.push(audio[start : start + SAMPLE_RATE])
            pipeline.drain()  # so that the incident is told in its order
        feed.close()
