-- Waking whoever waits for an assignment; see `topic` in queries.py.
--
-- The channel "ended" names the topics that have changed. The channel "offered" has MessagePack for
-- offer_notifier.py: {the time, {topic: the fields of each of its offers, or of none}}.
--
-- needs: ledger/clock, pools/pool

local ANNOUNCED_BYTES = 4096 -- of one worker's offers, since every listener is sent them
local changes_by_worker, offers_by_worker = {}, {}

local function note_change(worker)
  changes_by_worker[worker] = (changes_by_worker[worker] or 0) + 1
end

local function note_offer(worker, was_idle, fields)
  local offers = offers_by_worker[worker] or { was_idle = was_idle, rows = {} }
  offers.rows[#offers.rows + 1], offers_by_worker[worker] = fields, offers
end

-- The new offers if they are just what a look would now find, and small. Otherwise waiters look.
local function rows_to_announce(worker, offers)
  local is_all = offers.was_idle and changes_by_worker[worker] == #offers.rows and not pool.unfinished
  return is_all and #cmsgpack.pack(offers.rows) <= ANNOUNCED_BYTES and offers.rows or {}
end

local function notify()
  local pool_topic = '@' .. pool.name
  local changed, offered = { pool_topic }, { [pool_topic] = {} }
  for worker in pairs(changes_by_worker) do
    local topic, offers = pool_topic .. '/' .. redis.sha1hex(worker), offers_by_worker[worker]
    changed[#changed + 1], offered[topic] = topic, offers and rows_to_announce(worker, offers)
  end
  if next(changes_by_worker) then
    redis.call('PUBLISH', key('ended'), table.concat(changed, ' '))
  end
  if next(offers_by_worker) then
    redis.call('PUBLISH', key('offered'), cmsgpack.pack({ now, offered }))
  end
end
