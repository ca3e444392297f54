"""The two networks. Each gives log-odds of shape (windows, words, frames)."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from listener.hearing.spotter import WORDS

ENCODER_FEATURES = 512
_PRIOR = -4.0


class _Block(nn.Module):
    def __init__(self, width: int, gap: int, dropout: float) -> None:
        super().__init__()
        conv = nn.Conv1d(width, width, 3, padding=gap, dilation=gap, bias=False)
        self.layers = nn.Sequential(conv, nn.BatchNorm1d(width), nn.ReLU(), nn.Dropout1d(dropout))

    def forward(self, x: Tensor) -> Tensor:
        change: Tensor = self.layers(x)
        return x + change


def _plane(inputs: int, outputs: int, size: int, stride: tuple[int, int]) -> nn.Module:
    conv = nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False)
    return nn.Sequential(conv, nn.BatchNorm2d(outputs), nn.ReLU())


def _scorer(width: int) -> nn.Module:
    conv = nn.Conv1d(width, len(WORDS), 1)
    assert conv.bias is not None
    nn.init.constant_(conv.bias, _PRIOR)
    nn.init.normal_(conv.weight, std=0.01)
    return conv


class MelNet(nn.Module):
    """Works on ``radio_mel`` features. It sees about 0.65 s to either side of a frame."""

    def __init__(self, width: int = 96) -> None:
        super().__init__()
        self.planes = nn.Sequential(
            _plane(2, 12, 3, (2, 2)), _plane(12, 24, 3, (2, 2)), _plane(24, 32, 3, (2, 1))
        )
        self.line = nn.Sequential(
            nn.Conv1d(32 * 8, width, 1, bias=False),
            nn.BatchNorm1d(width),
            *(_Block(width, gap, 0.0) for gap in (1, 2, 4, 1, 2, 4)),
        )
        self.scorer = _scorer(width)

    def forward(self, mel: Tensor) -> Tensor:
        # Each band against its own loud moments: what is left when a mask's colour is taken out.
        loud = (mel * torch.softmax(4 * mel, dim=2)).sum(dim=2, keepdim=True)
        both = torch.stack([mel - 0.5, (mel - loud).clamp(min=-0.9) + 0.3], dim=1)
        scores: Tensor = self.scorer(self.line(self.planes(both).flatten(1, 2)))
        return scores


class EncoderHead(nn.Module):
    """Works on the frozen encoder's output, of shape (windows, frames, features)."""

    def __init__(self, width: int = 112) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.BatchNorm1d(ENCODER_FEATURES, affine=False),
            nn.Dropout1d(0.15),
            nn.Conv1d(ENCODER_FEATURES, width, 1),
            nn.ReLU(),
            *(_Block(width, gap, 0.1) for gap in (1, 2, 4, 6)),
            _scorer(width),
        )

    def forward(self, encoded: Tensor) -> Tensor:
        scores: Tensor = self.layers(encoded.transpose(1, 2))
        return scores
