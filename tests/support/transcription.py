"""The paper's five algorithm boxes, line by line, in NumPy. Nothing here comes from the package."""

import numpy as np

SLOPES = {
    "absolute": lambda a, y: 1.0 if a > y else -1.0,
    "huber": lambda a, y: a - y if abs(a - y) <= 1 else np.sign(a - y),
    "hinge": lambda a, y: -y if a * y < 1 else 0.0,
    "logistic": lambda a, y: -y * (1 - np.tanh(a * y / 2)) / 2,
}


def proj(v, radius=1.0):
    return v / max(1.0, np.linalg.norm(v) / radius)


def fraction(bettor, b, A, c, k):
    """The next betting fraction, and ONS's A."""
    if bettor == "ons":
        z = c / (1 - c * b)
        A = A + z**2
        return np.clip(b - 2 / (2 - np.log(3)) * z / A, -0.5, 0.5), A
    return ((k - 1) * b - c) / k, A


def alg1(g, epsilon, C, bettor):
    b, u, A, out = 0.0, epsilon, 1.0, []
    for k in range(1, len(g) + 1):
        p = b * u
        out.append(p)
        u = u - g[k - 1] * p / C
        b, A = fraction(bettor, b, A, g[k - 1] / C, k)
        if bettor == "kt":  # the estimator by its definition, where the box has a recursion
            b = -sum(g[:k]) / (C * (k + 1))
    return np.array(out)


def alg2(g, radius, C, v):
    out = []
    for k in range(1, len(g) + 1):
        out.append(v)
        gamma = 2 * radius / (C * np.sqrt(2 * k))
        v = proj(v - gamma * g[k - 1], radius)
    return np.array(out)


def alg3(theta, X, y, e, R, bettor, loss):
    """The iterates, and the sum of their subgradients."""
    b, u, p, A, v = 0.0, e, 0.0, 1.0, np.zeros(X.shape[1])
    out, G = [], 0.0
    for i in range(1, len(y) + 1):
        w = p * v + theta
        g = SLOPES[loss](X[i - 1] @ w, y[i - 1]) * X[i - 1]
        v_next = proj(v - np.sqrt(2 / i) / R * g)
        u = u - g @ v * p / R
        b, A = fraction(bettor, b, A, g @ v / R, i)
        p, v, G = b * u, v_next, G + g
        out.append(w)
    return np.array(out), G


def alg4(tasks, e, E, R, bettor, loss):
    B, U, P, meta_A, V = 0.0, E, 0.0, 1.0, np.zeros(tasks[0][0].shape[1])
    out, thetas, k = [], [], 0
    for X, y in tasks:
        b, u, p, A, v = 0.0, e, 0.0, 1.0, np.zeros(X.shape[1])
        for i in range(1, len(y) + 1):
            k += 1
            theta = P * V
            w = p * v + theta
            g = SLOPES[loss](X[i - 1] @ w, y[i - 1]) * X[i - 1]
            V_next = proj(V - np.sqrt(2 / k) / R * g)
            v_next = proj(v - np.sqrt(2 / i) / R * g)
            U = U - g @ V * P / R
            B, meta_A = fraction(bettor, B, meta_A, g @ V / R, k)
            u = u - g @ v * p / R
            b, A = fraction(bettor, b, A, g @ v / R, i)
            P, V, p, v = B * U, V_next, b * u, v_next
            out.append(w)
            thetas.append(theta)
    return np.array(out), np.array(thetas)


def alg5(tasks, e, E, R, bettor, loss, common_n=None):
    B, U, P, A, V = 0.0, E, 0.0, 1.0, np.zeros(tasks[0][0].shape[1])
    out, thetas = [], []
    for t, (X, y) in enumerate(tasks, 1):
        theta, n = P * V, common_n or len(y)
        iterates, G = alg3(theta, X, y, e, R, bettor, loss)
        V_next = proj(V - np.sqrt(2 / t) / (R * n) * G)
        U = U - G @ V * P / (R * n)
        B, A = fraction(bettor, B, A, G @ V / (R * n), t)
        P, V = B * U, V_next
        out.append(iterates)
        thetas.append(theta)
    return np.vstack(out), np.array(thetas)
