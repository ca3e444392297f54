import ctranslate2
import numpy as np

from listener.hearing.model_file import ModelFile
from listener.hearing.stock import find, read


def test_our_8_bits_give_exactly_what_ctranslate2s_own_do():
    files = read(find("tiny.en"))
    stock = ModelFile.read(files["model.bin"])
    assert stock.write() == files["model.bin"]
    mels = np.random.default_rng(0).normal(0, 0.5, (1, 80, 200)).astype(np.float32)
    results = []
    for data in (files["model.bin"], stock.tuned({}).write()):
        model = ctranslate2.models.Whisper(
            "", compute_type="int8", intra_threads=1, files=files | {"model.bin": data}
        )
        features, prompt = ctranslate2.StorageView.from_array(mels), [["<|startoftranscript|>"]]
        (found,) = model.generate(features, prompt, beam_size=1, max_length=16, return_scores=True)
        results.append((found.sequences_ids, found.scores))
    assert results[0] == results[1]
