"""Works the dashboard's menus, and answers its questions."""


def choose(button, mode):
    next(action for action in button.menu().actions() if action.text().startswith(mode)).trigger()


def question(controls):
    boxes = [child for child in controls.children() if child.inherits("QMessageBox")]
    return next((box for box in boxes if box.isVisible()), None)


def answer(controls, text):
    next(b for b in question(controls).buttons() if text in b.text()).click()
