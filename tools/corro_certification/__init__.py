"""The conformance test for a member's FIX engine (Regulation 2017/584, Article 9)."""
