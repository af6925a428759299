import cutloop

bids = {"type": ["shoes", "hats", "hats"], "ad": ["acme", "acme", "zenith"], "weight": [5, 2, 1]}
result = cutloop.run(cutloop.Instance.from_table(bids, capacities={"acme": 8, "zenith": 5}, stages=20))

policy = result.policy()  # the best, or one by name; it pickles, and threads may share it
policy.decide("hats", stage=17, left={"acme": 3, "zenith": 0})
player = policy.start(seed=1)
player.choose("shoes")  # an ad or None; with bundles, a dict of units
policy.prices(stage=player.stage, left=player.left)
result.replay(["shoes", "hats"]).decisions
result.simulate({"shoes": 0.1, "hats": 0.9})
