-- Taking a large value that upload.lua has put together.

-- A value comes either in the arguments or, when that is empty, in a finished upload.
local function arrived(value, upload, size)
  return value ~= '' or redis.call('STRLEN', key('upload', upload)) == tonumber(size)
end

local function store(destination, value, upload)
  if value ~= '' then
    redis.call('SET', destination, value)
  else
    redis.call('RENAME', key('upload', upload), destination)
    redis.call('PERSIST', destination)
  end
end
