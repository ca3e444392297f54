"""Which synthetic voices may be used for what.

Eight of Kokoro's voices are kept for acceptance. They are in no list here, so nothing in this
project speaks with them, alone or blended.
"""

TRAINING_MALE_ENGLISH = ("am_adam", "am_santa", "bm_fable")
TRAINING_MALE_ACCENTED = (
    "em_alex", "em_santa", "hm_omega", "pm_alex", "pm_santa", "zm_yunjian", "zm_yunyang", "jm_kumo",
)  # fmt: skip
TRAINING_FEMALE_ENGLISH = (
    "af_alloy", "af_aoede", "af_bella", "af_heart", "af_nicole", "af_sky", "bf_alice", "bf_emma",
    "bf_isabella",
)  # fmt: skip
TRAINING_FEMALE_ACCENTED = ("ef_dora", "ff_siwis", "hf_alpha", "if_sara", "jf_alpha", "zf_xiaobei")
TRAINING_FLITE = ("flite:rms", "flite:awb", "flite:kal16", "flite:rms", "flite:awb", "flite:slt")
TRAINING_PIPER = tuple(
    f"piper:{name}" for name in ("john", "norman", "bryce") * 2 + ("ljspeech", "kristin")
)

SAMPLES = ("am_liam", "af_nova", "im_nicola", "af_jessica", "hm_psi", "bf_lily", "zm_yunxi")
"""For the labelled clips, on which thresholds are chosen. Never trained on."""
MEASURING = ("am_michael", "am_echo", "af_sarah", "bm_daniel")
"""For benchmarks alone. Nothing is trained or chosen on them."""
