def test_a_missing_extra_says_how_to_install_it(run, monkeypatch):
    monkeypatch.setattr("asfiled.cli.lsp.find_spec", lambda name: None)
    status, _, error = run("lsp")
    assert (status, "pip install 'asfiled[lsp]'" in error) == (2, True)
