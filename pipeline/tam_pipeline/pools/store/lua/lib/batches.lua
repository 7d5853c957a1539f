-- Answering a batch of calls to one pool; see ledger/scripts.py.
--
-- needs: pools/pool

-- Has `enter`, which is in_pool or read_pool, run `step` for each call. Each gets a whole budget,
-- and no more are begun once they have spent one between them.
local function each_call(enter, step)
  local replies, spent = {}, 0
  local outcome = enter(take(), function()
    while more() and spent < FULL_BUDGET do
      budget = FULL_BUDGET
      replies[#replies + 1] = reply_of(step())
      spent = spent + FULL_BUDGET - budget
    end
    return 'ok'
  end)
  return outcome[1] == 'ok' and replies or { outcome }
end
