"""The lines of the benchmark's output."""


def compare(work, unit, ours, peer, target=""):
    print(
        f"  {work:<44}{ours:>8.1f} {unit} peer {peer:>8.1f}  ratio {ours / peer:5.2f}  {target}",
        flush=True,
    )


def state(work, text):
    print(f"  {work:<44}{text}", flush=True)
