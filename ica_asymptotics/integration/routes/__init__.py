"""The routes to E[h(z)], by quadrature and in closed form, and the choice between them."""
