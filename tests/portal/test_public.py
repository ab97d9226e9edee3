import re


def test_the_public_sees_no_amount_and_can_audit_the_record(world, portal, tmp_path, cli):
    world.owe("X-771 A B 4321.09\nX-772 B A 1234.56")
    world.operator.run_round()
    user = portal()
    pages = [user.visit("The public", link) for link in ("/", "/members", "/rounds", "/contract")]
    assert "2 hidden amounts set off" in pages[0].text
    assert not any(re.search(r"X-77|321\.09|234\.56", page.response.text) for page in pages)
    (tmp_path / "public.record").write_bytes(user.http.get(pages[0].href("Download the record")).content)
    cli("audit", "public.record", "--state", world.network.status().state)


def test_a_network_that_is_away_is_said_to_be(triangle, portal):
    user = portal()
    triangle.stop()
    page = user.visit("A", "/invoices")
    assert (page.status, page.title) == (503, "The network is not answering")
    triangle.start()
    assert len(page.follow("Try again").rows) == 2
