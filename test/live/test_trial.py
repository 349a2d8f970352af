from netlqr_ros.live.trial import Event, Trial


def test_a_rollback_shortens_the_next_step_until_a_gain_lasts():
    trial = Trial("old", "old")
    trial.begin("new")
    trial.roll_back()
    assert (trial.gain, trial.running, trial.step_scale) == ("old", False, 0.5)
    trial.accept()  # With no trial, that proves nothing.
    assert trial.step_scale == 0.5
    trial.begin("newer")
    trial.accept()
    assert (trial.fallback, trial.running, trial.step_scale) == ("newer", False, 1)


def test_the_record_keeps_the_latest_events():
    trial = Trial("old", "old")
    for time in range(2100):
        trial.note(time, 0.5, Event.KEPT)
    assert (len(trial.events), trial.events[-1].tolist()) == (2000, [2099, 0.5, Event.KEPT])
