#!lua flags=no-writes
-- needs: pools/fronts, pools/pool
-- Read what has changed in a pool's queues, for a round that is being chosen.
--
-- Arguments: name, its run, the last change that the process has seen
-- Reply:     News as MessagePack, or nothing if the process must read all the queues again

local name, run, position = take(), take(), take()
local news = load_pool(name) and pool.run == run and read_news(position)
return news and cmsgpack.pack(news)
