-- Waking whoever waits for an assignment; see `topic` in queries.py.
--
-- The channel "ended" names the topics that have changed. The channel "offered" has MessagePack for
-- offer_notifier.py: {the time, the database, {topic: the fields of each of its offers, or of none}}.
--
-- needs: ledger/clock, pools/pool

local ANNOUNCED_BYTES = 4096 -- of one worker's offers, since every listener is sent them
local changed_workers, offers_by_worker = {}, {}
local offers_database

local function note_change(worker)
  changed_workers[worker] = true
end

local function note_offer(worker, was_idle, fields)
  local offers = offers_by_worker[worker] or { was_idle = was_idle, rows = {} }
  offers.rows[#offers.rows + 1], offers_by_worker[worker] = fields, offers
end

-- For a script that has made all of a round's offers, and changed no other assignment. It must be
-- told its database, because the channel is heard in all of them.
local function include_offers(database)
  offers_database = database
end

-- The new offers if they are just what a look would now find, and small. Otherwise waiters look.
local function rows_to_announce(offers)
  return offers_database and offers.was_idle and #cmsgpack.pack(offers.rows) <= ANNOUNCED_BYTES
    and offers.rows or {}
end

local function notify()
  local pool_topic = '@' .. pool.name
  local changed, offered = { pool_topic }, { [pool_topic] = {} }
  for worker in pairs(changed_workers) do
    local topic, offers = pool_topic .. '/' .. redis.sha1hex(worker), offers_by_worker[worker]
    changed[#changed + 1], offered[topic] = topic, offers and rows_to_announce(offers)
  end
  if next(changed_workers) then
    redis.call('PUBLISH', key('ended'), table.concat(changed, ' '))
  end
  if next(offers_by_worker) then
    redis.call('PUBLISH', key('offered'), cmsgpack.pack({ now, offers_database or -1, offered }))
  end
end
