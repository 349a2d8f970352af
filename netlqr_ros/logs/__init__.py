"""Recorded temperatures and powers: exports of other systems, and the rooms' own history."""
