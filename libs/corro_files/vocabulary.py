"""What people call the commands' fields and values. Case, accents, spaces, "de" and "of" make no difference."""

HEADINGS = {
    "at": "fecha y hora, fecha hora, timestamp, datetime, date and time, momento, ts, "
    "transact time, event time, order time, epoch, unix time, timestamp ms, timestamp us, timestamp ns, time ms, "
    "time us, time ns, ts ms, ts us, ts ns, t, created at, creation time",
    "date": "fecha, día, day, fecha valor, fecha valoración, fecha valor liquidativo, nav date",
    "time": "hora",
    "do": "command, comando, instrucción, event, event type, message type, msg type, operation, op, evento",
    "utc": "timestamp utc, time utc, datetime utc, utc time, utc timestamp",
    "active": "is active, tradable, is tradable, activo",
    "seconds": "seconds after midnight, seconds since midnight",
    "currency": "divisa, moneda, ccy, cur, curr, trading currency",
    "symbol": "ticker, símbolo, nemotécnico, mnemonic, ticker symbol, trading symbol, tidm, sym",
    "security": "valor, instrumento, instrument, fondo, fund, stock, share, acción, stock symbol, stock code, "
    "instrument id, symbol id, security id, ric, pair, product, product id, asset, coin",
    "isin": "código isin, isin code",
    "cfi": "cfi code, código cfi",
    "issuer_lei": "lei, lei emisor, código lei",
    "name": "nombre, denominación, empresa, compañía, company, emisor, issuer, company name, security name",
    "segment": "segmento",
    "reference_price": "precio de referencia, cierre, close, referencia, reference, precio de cierre, closing price, "
    "último, último precio, last, last price, precio, price, cotización, last sale, últ, last trade, "
    "last traded price, ltp, close price, previous close, prev close",
    "mode": "modalidad, modo, modalidad de contratación",
    "kind": "clase, tipo de valor",
    "parent": "subyacente",
    "liquidity_band": "banda de liquidez, banda, band",
    "tick": "tick size, variación mínima, min tick, minimum tick",
    "lot": "lote, lot size, board lot, round lot, round lot size",
    "adt": "average daily turnover, efectivo medio diario",
    "static_range": "rango estático",
    "dynamic_range": "rango dinámico",
    "second_fixing": "segundo fixing",
    "max_quantity": "cantidad máxima, volumen máximo, maximum quantity",
    "max_value": "efectivo máximo, importe máximo, maximum value",
    "max_deviation": "desviación máxima, maximum deviation",
    "min_price": "precio mínimo, minimum price",
    "max_price": "precio máximo, maximum price",
    "manager": "gestora",
    "subscription_fee": "comisión de suscripción",
    "redemption_discount": "descuento de reembolso",
    "member": "miembro, broker, firm, entidad, intermediario, trader, operador, "
    "trader id, member id, agent id, user id, client id, account id, participant, agent",
    "role": "rol, función",
    "lei": "código lei",
    "max_daily_value": "efectivo máximo diario, límite diario, maximum daily value",
    "id": "order id, id orden, identificador, número de orden, nº orden, referencia, orden, order, "
    "clordid, oid, order ref, order number",
    "side": "sentido, lado, compra/venta, buy/sell, c/v, b/s, direction, order side, bid/ask, operación, action",
    "quantity": "cantidad, títulos, qty, volumen, volume, acciones, shares, size, nº títulos, número de títulos, "
    "order qty, order quantity, order size, vol",
    "price": "precio, precio límite, limit price, límite, limit, px, order price",
    "type": "tipo, tipo de orden, order type, ord type",
    "valid_until": "validez, válida hasta, válido hasta, fecha de validez, vigencia, expiry, good till, good until",
    "execution": "ejecución, restricción, time in force, tif",
    "min_quantity": "volumen mínimo, cantidad mínima, minimum quantity, min qty",
    "peak": "volumen mostrado, cantidad visible, display quantity, display qty, display size, max floor, "
    "peak size, visible qty, visible quantity, visible size",
    "hidden": "oculta, oculto, is hidden",
    "retail": "minorista",
    "confirmed": "confirmada",
    "capacity": "capacidad",
    "direct_access": "dea, direct electronic access",
    "stop_price": "stop, stop px, trigger, trigger price, precio de activación, precio stop",
    "post_only": "is post only, maker only",
    "expire_time": "expiry time, expiration time, expires at",
    "good_till_cancelled": "gtc",
}
NAV_HEADINGS = "nav, valor liquidativo, vl, net asset value, liquidativo, precio"

WORDS: dict[object, str] = {
    True: "yes, y, sí, s, verdadero, x, 1",
    False: "no, n, falso, 0",
    "order": "orden, new, nueva, alta, add, added, create, created, insert, submit, submitted, place, placed, "
    "new order, add order, a, n",
    "modify": "modificar, modificación, amend, amended, modified, change, changed, replace, replaced, update, "
    "updated, modify order, cancel replace, m, u",
    "cancel": "cancelar, cancelación, anular, baja, cancelada, anulada, cancelled, canceled, cancellation, delete, "
    "deleted, remove, removed, cancel order, delete order, cxl, del, c, d, x",
    "clock": "reloj",
    "buy": "compra, comprar, b, c, bid, bids, 1, +1",
    "sell": "venta, vender, s, v, ask, asks, offer, a, 2, -1, sell short, short sell",
    "limit": "limitada, límite, lmt, limit order, l",
    "market": "mercado, de mercado, a mercado, mkt, market order, m",
    "market_to_limit": "por lo mejor, mtl",
    "midpoint": "punto medio",
    "nav": "valor liquidativo",
    "ioc": "ejecutar o anular, immediate or cancel, fak, fill and kill",
    "fok": "todo o nada, fill or kill",
    "stop": "stop market, stop loss, stp",
    "stop_limit": "stop limitada, stp lmt",
    "at_open": "opg, ato, at the open, at the opening, on open",
    "at_close": "cls, atc, at the close, on close",
    "auction_only": "gfa, good for auction",
    "continuous": "continuo, continua, general",
    "share": "acción, acciones, shares",
    "right": "derecho, derechos, rights",
    "hedge_fund": "iicil, sil, fil",
    "member": "miembro",
    "participant": "participante",
    "fund_manager": "gestora",
    "growth": "bme growth",
    "scaleup": "bme scaleup",
    "funds": "fondos, iic",
}

PERCENTAGES = ("_range", "_deviation", "_fee", "_discount", "_change")
"""How the names of percentages end; their type is a price's."""

SHARES = frozenset({"shares", "acciones", "títulos", "titulos", "uds"})

NEUTRAL_WORDS = (
    "day, gfd, good for day, día, open, live, active, activo, activa, listed, normal, regular, none, accepted"
)
LASTING_WORDS = {"gtc": "gtc, good till cancel, good till cancelled, good til canceled", "gtd": "gtd, good till date"}
POST_ONLY_WORDS = "post only, gtx, maker only, limit maker, book or cancel, boc"
OUTCOME_WORDS = (
    "trade, traded, fill, filled, partial fill, partially filled, execute, executed, execution, match, matched, "
    "ejecutada, rejected, rechazada, expired, caducada"
)
OTHER_ORDER_WORDS = (
    "trailing stop, take profit, peg, pegged, iceberg, aon, "
    "all or none, partial cancel, reduce, cancel all, clear, snapshot"
)
TWO_IN_ONE_WORDS = {"at_open": "moo, loo", "at_close": "moc, loc"}
ENDED_WORDS = "delisted, suspended, inactive, halted, excluido, suspendido, baja"
OTHER_ORDER_HEADINGS = (
    "reduce only, exec inst, stp, stp mode, smp, self trade prevention, self match prevention, "
    "all or none, aon, cancel, cancelled, canceled, is cancel, is cancelled, deleted, anulada, cancelada, is market, "
    "is ioc, ioc, fok, is buy, iceberg, peg, orig cl ord id, orig id, original id, orig order id, new order id, "
    "new price, new quantity, new qty, cancel time, cancelled at, target id, target order id, ref order id, "
    "time zone, tz, snapshot, is snapshot"
)
SCALE_HEADINGS = "multiplier, price multiplier, price factor, price scale, price divisor, multiplicador, price unit"
CURRENCIES = "EUR USD GBP GBX CHF NOK SEK DKK PLN CZK HUF JPY CNY HKD CAD AUD NZD SGD INR BRL MXN ZAR KRW TRY USDT"
SIGNS = {"EUR": ("€", "euro", "euros"), "USD": ("$",), "GBP": ("£",)}
DOUBTFUL_HEADINGS = {
    "symbol": r"symbol|ticker|instrument|security|stock|product|asset|^(code|contract|market|pair)$",
    "do": r"action|event|^(msg|message|cmd|command|kind|code)|(order|rec|record|update)(kind|op)",
    "at": r"time|date|stamp|fecha|hora|^created",
}
"""A column whose heading holds one of these may be that field, if no other is."""
