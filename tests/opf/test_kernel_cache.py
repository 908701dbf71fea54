from dispatch.opf.batch.kernel import cached_kernel, is_compiled


def double(x):
    return 2 * x


def test_only_this_processors_kernels_count_as_compiled(tmp_path, monkeypatch):
    monkeypatch.setenv("DISPATCH_CACHE_DIR", str(tmp_path))
    first = cached_kernel(double)
    assert not is_compiled(first)
    assert first(2) == 4
    assert is_compiled(cached_kernel(double))
    with monkeypatch.context() as patch:
        codegen = first.targetctx.codegen()
        patch.setattr(type(codegen), "magic_tuple", lambda _: ("x86_64", "another processor", ""))
        assert not is_compiled(cached_kernel(double))
    (code,) = tmp_path.rglob("*.nbc")
    code.unlink()
    assert not is_compiled(cached_kernel(double))
